"""`python -m exactlab_cli`, which is how `serve` starts its children."""

from exactlab_cli.main import main

if __name__ == "__main__":
    main()
