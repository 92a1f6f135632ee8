"""Our own algorithms, which call no third-party optimiser and so give a second opinion."""
