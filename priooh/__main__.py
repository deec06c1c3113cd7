from priooh._cli import main

raise SystemExit(main())
