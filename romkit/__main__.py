"""`python -m romkit` is the `romkit` command."""

from romkit.cli.main import main

raise SystemExit(main())
