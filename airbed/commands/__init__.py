"""One module a command. Each imports its machinery when it runs, to keep `--help` quick."""
