export { show } from "./model.js";
