from bdca.main import main

raise SystemExit(main())
