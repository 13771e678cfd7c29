#!/usr/bin/env python3
"""The `gridledger` command, for use in a checkout."""

from gridledger.__main__ import main

if __name__ == "__main__":
    main()
