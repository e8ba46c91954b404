import sys

from lode.convert import main

sys.exit(main())
