"""`python -m mot` is the `mot` command."""

from mot.cli.app import main

if __name__ == "__main__":
    main()
