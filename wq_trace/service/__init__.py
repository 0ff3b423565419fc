"""The web app and its API. It calls the library and holds no science of its own."""
