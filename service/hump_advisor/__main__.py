"""`python -m hump_advisor`."""

from hump_advisor.cli import main

if __name__ == "__main__":
    main()
