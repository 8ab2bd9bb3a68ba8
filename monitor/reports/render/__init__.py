"""Turns a report into HTML, a PDF and a mail, in a child process."""
