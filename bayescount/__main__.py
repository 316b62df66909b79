"""`python -m bayescount` is the `bayescount` command."""

from bayescount.cli import main

raise SystemExit(main())
