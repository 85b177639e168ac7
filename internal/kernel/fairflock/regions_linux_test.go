package fairflock_test

import _ "example.com/ctssnode/apps/mutex" // which sets Regions
