"""Reports to hand over: one document, written as a page and as a PDF."""
