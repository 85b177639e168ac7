//go:build ctsshook

package faults

const (
	snapshot  = "ctss/internal/snapshot/snapshot.go"
	help      = "ctss/internal/snapshot/help.go"
	roster    = "layout/roster.go"
	mailboxes = "layout/mailboxes.go"
	observer  = "ctss/internal/snapshot/observer.go"
	exclusion = "apps/mutex/internal/exclusion/"
	paper     = exclusion + "exclusion.go"
	change    = exclusion + "change.go"
	shortcut  = exclusion + "shortcut.go"
	survey    = exclusion + "survey.go"
	shooting  = "apps/mrmw/internal/shooting/shooting.go"
	matrix    = "apps/mrmw/internal/matrix/matrix.go"
	consensus = "ctss/internal/consensus/"
	backoff   = "apps/mrmw/internal/backoff/backoff.go"
	dolev     = "ctss/internal/dolevshavit/"
	haldar    = "ctss/internal/haldarvitanyi/"

	timestamps = "TestRandomSchedules/ctss/gls"
	lock       = "TestLockRandomSchedules/lock/gls"
	bursts     = "TestLockInBursts/lock/gls"
	resizes    = "TestResizeRandomSchedules/lock/gls"
	ballots    = "TestConsensusRandomSchedules"
	comings    = "TestComingsAndGoings/register/gls"
	readers    = "TestReaders/register/gls"
	inboxes    = "TestALeaversInbox"
	laps       = "TestTagsLapTheStalled/register/^li-vitanyi$"

	// A construction may itself notice that its labels make no sense.
	disorder  = `P[0-4] \(.*\) violated|not in any order`
	intruder  = "(exclusion|arrival order|abandoned notice) violated"
	asleep    = "lost wake-up|deadlock"
	staleRead = "linearizability violated|torn value|not whole"
	staleTag  = "linearizability violated|no tag is the newest"
)

var faults = []fault{
	{"a lost wake-up after a doorway", paper,
		"cmp.Or(p.wakeOthers(), p.region.LeaveLine())", "p.region.LeaveLine()", "TestLockEverySchedule/lock/gls", asleep},
	{"a plain collect in place of the snapshot", snapshot,
		"if s.unchanged() {", "if true {", lock, "not in any order|(exclusion|arrival order) violated"},
	{"a missing handshake", snapshot,
		" || s.lender.Answered(slot)", "", timestamps, disorder + "|torn value"},
	{"a takeover that skips its bookkeeping", snapshot,
		"return s, s.settle()", "return s, nil", timestamps, disorder + "|torn value"},
	{"a write that ends without a fence", "layout/lender.go",
		".Store(uint64(l.head))", ".Post(uint64(l.head))", "TestEverySchedule/register/gls", "linearizability violated"},
	{"shooting that aborts at one shot", shooting,
		"shotsToAbort = 3", "shotsToAbort = 1", "TestEverySchedule/register/^li-vitanyi$/three", "linearizability violated"},
	{"Dolev-Shavit without line 4", dolev + "labeling.go",
		"level > 1 && x.Digit(level-1) != 1 && outside", "false", "TestStalls/ctss/dolev-shavit/labeling", disorder},
	{"Haldar-Vitanyi from its printed initial state", haldar + "private.go",
		"const initial = none", "const initial private = 1", "TestEverySchedule/ctss/haldar-vitanyi/two", disorder},
	{"consensus with one lane", consensus + "lanes.go",
		"free == c.proposal || free == c.committed", "false", ballots, "linearizability violated"},
	{"consensus with two lanes", consensus + "lanes.go",
		" || free == c.committed", "", ballots, "linearizability violated|ballots make no sense"},
	{"a newcomer that does not settle", consensus + "consensus.go",
		"!r.own.pending ||", "!r.own.pending || r.doubt == nil ||", "TestANewcomerSettles", "linearizability violated"},
}

var moreFaults = []fault{
	{"an unbounded retry", snapshot,
		"for range attempts {", "for {", "TestHostileWriters/ctss/gls", "step bound exceeded"},
	{"a request that keeps its old label", paper,
		"p.system.Label(nil)", "error(nil)", lock, "arrival order violated"},
	{"shooting that never treats a tag as dead", shooting,
		" && r.alive(slot)", "", laps, staleTag},
	{"a sole rival among several", shortcut,
		"seen != 0 || ", "", lock, intruder},
	{"a try that does not wait for doorways", exclusion + "try.go",
		"polls == tryPolls", "polls == 0", "TestSimultaneousTries/lock/gls/every", "simultaneous tries: 0 won"},
	{"a register that carries on after a fault", "apps/mrmw/register.go",
		"r.unfinished = true", "", "TestFaultAtEveryStep/register/gls", "linearizability violated|torn value|damaged"},
	{"a lock that keeps its slot after a fault", "apps/mutex/turn.go",
		"_ = m.region.Leave() // the caller has an error to report", "", "TestLockFaultAtEveryStep/lock/gls", asleep + "|left behind|livelock"},
	{"a moving holder that is taken for dead", exclusion + "dead.go",
		"moving || err != nil {", "moving && err != nil {", "TestLockWithAMovingHolder", "exclusion violated|lost its place"},
	{"a commit without the last scan", consensus + "consensus.go",
		"if !r.leads() {\n\t\tif included", "if false {\n\t\tif included", ballots, "linearizability violated"},
	{"an own commit that passes for the newest", consensus + "consensus.go",
		"r.ownCommit && r.holdsDecided()", "r.ownCommit", ballots, "linearizability violated"},
	{"an old value that is overwritten while it is lent", consensus + "loan.go",
		"if s.loans == 0 {", "if true {", ballots, "linearizability violated"},
	{"a lost proposal that is taken for buried", consensus + "change.go",
		"case d.adopted:", "case false:", ballots, "linearizability violated"},
	{"a cancelled proposal that is called harmless", "apps/mrmw/consensus.go",
		"err != nil && !c.Harmless()", "false", ballots, "linearizability violated"},
	{"losers that never pause", backoff,
		"if c.yielded {", "if true {", "TestConsensusProgress/lockstep", "starved"},
	{"losers that post no rank", backoff,
		"m.own().Store(c.rank())", "", "TestConsensusProgress/30", "starved"},
	{"a frozen loser's rank that stays", backoff,
		"p.word.Store(0)", "", "TestAFrozenLoser", "waited . times|waited .. times"},
	{"a try that takes a newcomer's life for its predecessor's", exclusion + "try.go",
		" || p.outdated()", "", "TestLockEverySchedule/lock/gls/try", "although there was room"},
	{"help for a request that no longer stands", help,
		"if request.Load() == token {", "if true {", "TestHelpThatComesLate", disorder + "|torn value"},
	{"a try that counts a dead holder while its slot is taken over", survey,
		"!s.dead.Has(slot) }", "(!s.dead.Has(slot) || slices.ContainsFunc(s.flags, func(f flag) bool { return f.phase() == trying })) }", lock, "although there was room"},
	{"shooting that never aborts", shooting,
		"shotsToAbort = 3", "shotsToAbort = 30", laps, staleTag},
	{"a write that overlooks a half-published row", matrix,
		"m.reached.Remove(writer)", "", "TestAKilledWriteLosesToLaterWrites", "the killed write's value . replaced"},
	{"Dolev-Shavit that heeds labels below its own", dolev + "labeling.go",
		"own == nil || !labeled[i].precedes(own)", "true", "TestStalls/ctss/dolev-shavit/labeling", disorder},
	{"Dolev-Shavit with two collects for eight", dolev + "scan.go",
		"collectsPerLevel = 8", "collectsPerLevel = 2", "TestStalls/ctss/dolev-shavit/newcomer", disorder},
	{"Haldar-Vitanyi that leaves lend unfinished after a death", haldar + "haldarvitanyi.go",
		"s.lend.write(own)", "nil", "TestRandomSchedules/ctss/haldar-vitanyi", disorder},
	{"Haldar-Vitanyi that trusts the issuer's own order", haldar + "order.go",
		"buffer, err = mine.Read(issuer); buffer == nil", "true", "TestStalls/ctss/haldar-vitanyi/newcomer", disorder},
	{"a question without a fence", "layout/handshake.go",
		".Store(h.asked[w])", ".Post(h.asked[w])", timestamps, disorder + "|torn value"},
	{"a borrowed scan whose values are not lent", help,
		"buffer != loan.Current() && buffer != loan.Previous()", "loan == 0 && false", timestamps, disorder + "|torn value"},
	{"a request that leaves out its own weight", paper,
		"o.load+p.units <= p.room", "o.load <= p.room", "TestLockEverySchedule/lock/gls/two", intruder},
	{"a shortcut that leaves out its own weight", shortcut,
		"load := p.units", "load := units(0)", lock, intruder},
	{"a shortcut that overlooks a newcomer", shortcut,
		"p.capacity && p.rivals.Current()", "p.capacity", lock, intruder},
	{"a sole rival beside a newcomer", shortcut,
		"if !p.rivals.Current() {", "if false {", lock, intruder},
	{"a shortcut past a rival that has only moved on", shortcut,
		"return seen.endedBy(now)", "return seen != now", lock, intruder},
	{"a request that begins again and does not look again", shortcut,
		"rival, seen, sole = p.soleRival()", "", lock, intruder},
	{"a release that overlooks a waiter", shortcut,
		".phase() == waiting", ".phase() == doorway", "TestLockEverySchedule/lock/gls/two", asleep},
	{"a request that passes one which began before its label", survey,
		"s.ahead, s.flagged, s.dead = everyone, layout.Set{}, layout.Set{}", "s.ahead, s.dead = everyone, layout.Set{}",
		lock, intruder},
	{"a label that forgets its turn", paper,
		"p.own(next)", "p.own(next) &^ turns", lock, intruder},
	{"a picture that keeps levels which have changed", "ctss/internal/gls/picture.go",
		" && s.level == level", "", timestamps, disorder},
	{"a cancelled request that stays", paper,
		"cmp.Or(err, p.lower())", "err", "TestLockEverySchedule/lock/gls/cancel", asleep + "|left behind"},
	{"no abandoned notice", paper,
		"p.unclean.Post(1)", "", lock, "abandoned notice violated"},
	{"a takeover that wakes no one", exclusion + "dead.go",
		"return p, p.wakeOthers()", "return p, nil", "TestLockEverySchedule/lock/gls/death", asleep},
	{"a release that wakes everyone", exclusion + "wake.go",
		"!watch(woken>>32).serves(&o)", "true", "TestReleaseWakesWhoCanEnter/lock/gls", "needless wake-up"},
	{"a passer on older terms that is not counted", change,
		" || f&editions != p.edition && !f.alone(p.first)", "", resizes, intruder},
	{"a holder behind that is not counted", change,
		"f.phase() == holding || f&editions", "f.phase() != holding && f&editions", resizes, intruder},
	{"a holder that is alone only under its own limit", change,
		"max(f.units(), t.capacity)", "f.units()", resizes, intruder},
	{"a shortcut in a changed lock", shortcut,
		"p.region.Unchanged()", "p.region.Intact()", resizes, intruder},
	{"a waiter that sleeps through a change", exclusion + "sleep.go",
		"if changing ||", "if changing && false ||", resizes, asleep},
	{"a waiter that adapts and wakes no others", change,
		"return true, p.wakeOthers()", "return true, nil", resizes, asleep},
	{"a woken waiter that wakes no others", exclusion + "wake.go",
		"if p.Exclusive() {", "if true {", bursts, asleep},
	{"a new first waiter that is not told to watch everyone", exclusion + "wake.go",
		"w == o.watch()", "w == watchOn(o.nearest)", bursts, asleep},
	{"a sleeper that counts a doorway and watches only the nearest", exclusion + "wake.go",
		"o.pending != nobody", "false", "(TestLockInBursts|TestInspectListsWaitersInOrder)/lock/gls", asleep + "|wrong order"},
	{"a sleeper behind a holder and a doorway that watches only the holder", exclusion + "wake.go",
		"o.pending != nobody:\n\t\treturn unsure\n\tcase o.first || o.behindHolder:", "o.first:",
		"TestAllSchedules/lock/writer-and-reader-arrive", asleep},
	{"a joiner that tells the others before it is present", roster,
		"r.present[slot].Store(1) // publishes: present\n\tr.markStale(slot)", "r.markStale(slot)\n\tr.present[slot].Store(1)",
		comings, staleRead},
	{"a stale word that is cleared after the list is made", roster,
		"r.stale.Store(0)", "defer r.stale.Store(0)", comings, staleRead},
	{"a stale word that is cleared without a fence", roster,
		"r.stale.Store(0)", "r.stale.Post(0)", comings, staleRead},
	{"a joiner that takes the others for told if its slot is present", roster,
		"if err := r.refillInbox(slot); err != nil {", "if err := r.refillInbox(slot); err != nil || r.present[slot].Load() != 0 {",
		comings, staleRead},
	{"a refresh that misses a leaver's last write", snapshot,
		"if s.refresh(); s.reusable {", "was := s.reusable\n\t\tif s.refresh(); was {\n\t\t\ts.reusable = true", comings, staleRead},
	{"a refresh that goes on until the roster stands still", snapshot,
		"if s.roster.Refresh() {", "for s.roster.Refresh() {", "TestHostileJoiners/register/gls", "step bound exceeded"},
	{"a refresh that renews one list of several", roster,
		" && r.epoch == r.region.epoch", "", "TestWaitForChange/register/gls", asleep},
	{"a column that overlooks a newcomer", "layout/column.go",
		"\t}\n\treturn c.roster.Current()", "\t}\n\treturn true", "TestLockWithComingsAndGoings", intruder + "|" + asleep},
	{"a scan that asks nothing of the absent", snapshot,
		"s.lender.Ask(0, used)", "s.lender.AskAmong(s.roster.Others())", comings, staleRead},
	{"a writer that does not answer a newcomer", snapshot,
		"\ts.refresh()\n\terr := s.helpOthers()", "\terr := s.helpOthers()", comings, staleRead},
	{"a read set that overlooks a newcomer", snapshot,
		"set.AddRoster(&s.roster)", "", comings, staleRead},
	{"a mailbox that is punched under its sender", mailboxes,
		"if r.sending[sender].Load() != 0 {", "if false {", inboxes, "SIGBUS"},
	{"a sender that says so without a fence", mailboxes,
		"sending.Store(1)", "sending.Post(1)", inboxes, "SIGBUS"},
	{"a newcomer that leaves its inbox a hole", mailboxes,
		"return file.Refill(start*shm.WordSize, (end-start)*shm.WordSize)", "return file.Refill(start*shm.WordSize, min(end-start, 1)*shm.WordSize)",
		"TestHelpForThoseWhoComeAndGo", "SIGBUS"},
	{"a delivery to the absent", mailboxes,
		"present := r.present[receiver].Load() != 0", "present := true", inboxes, "SIGBUS"},
	{"a reader that goes by the head alone", observer,
		" && o.stamps.At(slot, 0).Load() == o.stamped[slot]", "", readers, staleRead},
	{"a reader that goes by the stamp alone", observer,
		"o.published.Head(slot) == o.heads[slot] && ", "", readers, staleRead},
	{"a reader that collects only once", observer,
		"if before = o.changes; o.Changes() != before {", "if false {", readers, staleRead + "|not in any order"},
	{"a reader that trusts its read set through the copy", "apps/mrmw/view.go",
		"ok = v.readSet.Valid() && ", "ok = ", readers, staleRead},
	{"a futex that is armed without a fence", "apps/mrmw/wait.go",
		"futex.Store(shm.Armed)", "futex.Post(shm.Armed)", "TestWaitForChange/register/gls", asleep},
}

// These are for the kills at every step in tests/integration/steps.
var realFaults = []fault{
	{"a write in place", "layout/lender.go",
		"l.draft == l.head.Current() || ", "", "TestTimestampsAndRegisters/ctss/gls/write/SIGKILL", disorder + "|torn value"},
	{"no abandoned notice", paper,
		"p.unclean.Post(1)", "", "TestLock/gls/takeover/SIGKILL", "abandoned notice violated"},
}
