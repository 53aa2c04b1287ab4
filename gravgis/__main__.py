"""`python -m gravgis` is the `gravgis` command."""

from gravgis.cli.main import main

if __name__ == "__main__":
    main()
