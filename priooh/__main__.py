"""`python -m priooh` is the `priooh` command."""

from priooh._cli import main

raise SystemExit(main())
