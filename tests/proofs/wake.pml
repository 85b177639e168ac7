// Sleeping, waking and watching for deaths, with weights and no time-outs. Slots request,
// try, cancel, die and are taken over without end. Every store is seen at once, and every
// slot is on every list: buffers and the roster are in lock.pml.
//
//   noneSleepsThatFits  When nothing is left to happen, no sleeper fits beside the living
//                       requests with older labels.
//
// Where it saves states, the model wakes less than the code, and lets a waiter do more:
//
//   - A waker serves only those that have been armed ever since its store, as it is sure
//     to see no others. It may overlook any flag but theirs.
//   - A waiter may enter whenever it fits, and begin a new round at any time. So only a
//     round that leads to sleep goes load by load.
//
// Loops visit slots in any order, so nothing depends on a slot's number. That lets the
// model keep the slots numbered in the order of their labels, which divides the states by N!.

#include "common.h"
#include "order.h"

#ifndef LIMIT
#define LIMIT 2 // weights are from 1 to this, at most 3
#endif
#ifndef TRIES
#define TRIES 1 // 0 leaves out the requests that only try
#endif

// Planted faults
#define NeverUnsure      1 // a sleeper that counts a doorway watches like any other
#define OneHolderWatched 2 // a sleeper behind a holder watches only that
#define WatchNotRenewed  3 // a waker wakes only those that fit, and so tells no new first waiter to watch all
#define EntryWakesNoOne  4 // a waiter that enters and leaves room wakes no one
#define LabelWakesNoOne  5 // a request that takes a new label wakes no one
#define QuietTakeOver    6 // a newcomer wakes no one if the flag was down already
#define LookUnchecked    7 // a waiter sleeps although a flag has changed since its look

#define DOORWAY 1
#define TRYING  2
#define WAITING 3
#define HOLDING 4
#define flagOf(weight, phase) ((weight) | (phase) << 2)
#define weightOf(flag) ((flag) & 3)
#define phaseOf(flag) ((flag) >> 2)

// A watch is a set of slots.
#define ALL 15
#define UNSURE 31

mtype:place = {
	Joining, Idle, Doorway, Labeling, Labeled, // up to the end of the doorway
	Awake, Looking, Asking, Rechecking, Sleeping, // a waiter's round; it is armed from Looking on
	Entering, Holding,
	Collecting, Waking // wakeOthers
}
#define Vacant 0

typedef Slot {
	unsigned flag : 5;  // in shared memory
	unsigned watch : 5; // likewise, in the futex; 0 if that is not armed
	unsigned ahead : 4; // the requests that it cannot fail to count
	unsigned todo : 4;  // the slots that it has yet to ask about
	unsigned owed : 4;  // the sleepers that it has yet to serve
	mtype:place at;
	mtype:place afterWaking;
	byte seen[N]        // the flags that it loaded and counts
}
Slot slots[N];
#define my slots[me]

hidden byte a, k, swapped, load, needed, pending, nearest;
hidden byte noneSleepsThatFits;

// [layout.Region.Alive]: a newcomer takes its life byte after the takeover.
#define alive(k) (slots[k].at != Vacant && slots[k].at != Joining && slots[k].afterWaking != Joining)

inline forgetFlags(slot) {
	each(k) { slots[slot].seen[k] = 0 }
	slots[slot].todo = 0
}

// ---- Renumbering

#define swap(x, y) swapped = x; x = y; y = swapped
#define swapField(field) swap(slots[a].field, slots[a + 1].field)
#define swapMembers(set) set = (has(set, a) == has(set, a + 1) -> set : set ^ (3 << a))

inline renumber() {
	for (a : 0 .. N - 2) {
		when(published(a) > published(a + 1))
			swap(published(a), published(a + 1));
			swap(chosen(a), chosen(a + 1));
			swapField(flag); swapField(watch); swapField(ahead); swapField(todo); swapField(owed);
			swapField(at); swapField(afterWaking);
			each(k) { swapField(seen[k]) }
			each(k) {
				swapMembers(slots[k].watch); swapMembers(slots[k].ahead);
				swapMembers(slots[k].todo); swapMembers(slots[k].owed);
				swap(slots[k].seen[a], slots[k].seen[a + 1])
			}
		done
	}
	skip
}

// ---- Requests

inline lowerFlag(slot) {
	slots[slot].flag = 0;
	each(k) { remove(slots[k].ahead, slot) }
	slots[slot].ahead = 0
}

#define countFlagsBelow(bound) \
	each(k) { when(k != me && k < bound && slots[k].flag != 0) add(my.ahead, k) done }

inline raise(weight) {
	lowerFlag(me);
	my.flag = flagOf(weight, DOORWAY);
	countFlagsBelow(N);
	my.at = Doorway
}

inline label(passed) {
	chooseLabel(passed);
	my.ahead = 0;
	my.at = Labeling
}

// Those that it now follows will drop it at their next scan.
inline publish() {
	publishLabel();
	each(k) {
		when(older(k, me) && slots[k].at != Doorway) remove(slots[k].ahead, me) done
	}
	my.at = Labeled;
	renumber()
}

inline endDoorway(phase) {
	my.flag = flagOf(weightOf(my.flag), phase);
	countFlagsBelow(me);
	my.at = Awake;
	when(!planted(LabelWakesNoOne)) wakeOthers(Awake) done
}

#define weightAhead(k) (has(my.ahead, k) && (alive(k) || my.at == Doorway) -> weightOf(slots[k].flag) : 0)
#define fits (sumOverSlots(weightAhead) + weightOf(my.flag) <= LIMIT)

inline enter() {
	my.flag = flagOf(weightOf(my.flag), HOLDING);
	my.ahead = 0;
	my.at = Holding
}

// ---- Watches

// [exclusion.outlook.add] and [exclusion.outlook.watch]: the watch that a slot needs, given the
// flags seen. It is 0 if the slot fits.
inline chooseWatch(slot) {
	load = 0;
	pending = false;
	nearest = 0;
	each(k) {
		when(k < slot && my.seen[k] != 0)
			load = load + weightOf(my.seen[k]);
			pending = pending || phaseOf(my.seen[k]) < WAITING;
			nearest = k
		done
	}
	if
	:: load + weightOf(slots[slot].flag) <= LIMIT -> needed = 0
	:: else ->
		needed = only(nearest);
		when(load <= LIMIT || phaseOf(my.seen[nearest]) == HOLDING && !planted(OneHolderWatched)) needed = ALL done;
		when(pending && !planted(NeverUnsure)) needed = UNSURE done
	fi
}

// [exclusion.watch.serves]
#define serves(watch) (watch != UNSURE && (watch == ALL || watch == needed || planted(WatchNotRenewed)))

// ---- Waking

#define armedAs(k) ((slots[k].watch != 0) << k)

// [layout.Column.Quiet] and [exclusion.Participant.noneWaits] cannot miss one that stays armed.
inline wakeOthers(place) {
	my.owed = sumOverSlots(armedAs);
	my.at = (my.owed == 0 -> place : Collecting);
	my.afterWaking = (my.owed == 0 -> 0 : place)
}

inline settle(waker, sleeper) {
	remove(slots[waker].owed, sleeper);
	when(slots[waker].owed == 0)
		forgetFlags(waker);
		slots[waker].at = slots[waker].afterWaking;
		slots[waker].afterWaking = 0
	done
}

inline disarm(slot) {
	each(a) { when(has(slots[a].owed, slot)) settle(a, slot) done }
	forgetFlags(slot);
	slots[slot].watch = 0;
	slots[slot].at = Awake
}

#define wakerLoads(k) (my.at == Collecting && my.owed >> k > 1 && my.seen[k] == 0 && phaseOf(slots[k].flag) > DOORWAY)
inline loadFlag(slot) { my.seen[slot] = slots[slot].flag }

inline planWakes() {
	each(a) {
		when(has(my.owed, a))
			chooseWatch(a);
			when(needed != 0 && serves(slots[a].watch)) add(my.todo, a) done
		done
	}
	my.owed = my.owed & ~my.todo;
	forgetFlags(me);
	my.at = Waking;
	settle(me, me)
}

#define wakes(k) (my.at == Waking && has(my.owed, k))

// ---- Waiting

#define mayArm (my.at == Awake && phaseOf(my.flag) == WAITING && me > 0)
inline arm(lives) {
	my.watch = lives;
	my.at = Looking
}

#define mayWatch(k) (mayArm && k < me)
#define armOn(k) arm(only(k))

#define waiterLoads(k) (my.at == Looking && k < me && my.seen[k] == 0 && slots[k].flag != 0)
#define loaded(k) ((my.seen[k] != 0) << k)
#define COUNTED sumOverSlots(loaded)

inline endLook() {
	for (k : me .. N - 1) { my.seen[k] = 0 }
	chooseWatch(me);
	if
	:: needed == my.watch -> my.todo = COUNTED; my.at = Asking
	:: else -> disarm(me)
	fi
}

#define findsAlive(k) (my.at == Asking && has(my.todo, k) && alive(k))
inline passLiving(slot) {
	remove(my.todo, slot);
	when(my.todo == 0) my.todo = COUNTED; my.at = Rechecking done
}

#define mayReap(k) (my.at == Awake && slots[k].at == Vacant && slots[k].flag != 0)
inline reap(slot) {
	lowerFlag(slot);
	wakeOthers(Awake)
}

// From here on it matters only that the slot was counted.
#define seemsUnchanged(k) (my.at == Rechecking && has(my.todo, k) && (slots[k].flag == my.seen[k] || planted(LookUnchecked)))
inline passUnchanged(slot) {
	my.seen[slot] = true;
	remove(my.todo, slot);
	when(my.todo == 0) my.at = Sleeping done
}

// ---- The property

// A watch reports a death only for as long as the slot is not alive again.
#define deathSeenBy(s, k) (has(slots[s].watch, k) && slots[s].seen[k] != 0 && !alive(k))
#define asleep(s) (slots[s].at == Sleeping && !deathSeenBy(s, 0) && !deathSeenBy(s, 1) && !deathSeenBy(s, N - 2) && !deathSeenBy(s, N - 1))
#define atRest(k) (slots[k].at == Vacant || slots[k].at == Idle || slots[k].at == Holding || asleep(k))

inline checkSleeper() {
	load = 0;
	for (k : 0 .. me) { load = load + (alive(k) -> weightOf(slots[k].flag) : 0) }
	noneSleepsThatFits = load > LIMIT;
	assert(noneSleepsThatFits)
}

active [N] proctype slot() {
	do
	// [exclusion.TakeOver], and then [layout.Region.occupy] takes the life byte.
	:: d_step { my.at == Vacant ->
		if
		:: planted(QuietTakeOver) && my.flag == 0 -> my.at = Joining
		:: else -> lowerFlag(me); wakeOthers(Joining)
		fi }
	:: d_step { my.at == Joining -> my.at = Idle }

	// [exclusion.Participant.raise]
	:: d_step { my.at == Idle -> raise(1) }
	:: d_step { my.at == Idle && LIMIT >= 2 -> raise(2) }
	:: d_step { my.at == Idle && LIMIT >= 3 -> raise(3) }

	// [exclusion.Participant.Shortcut] begins again, or enters as soon as lock.pml allows.
	:: d_step { my.at == Doorway -> a = weightOf(my.flag); raise(a) }
	:: d_step { my.at == Doorway && fits -> enter() }

	// [exclusion.Participant.label] scans, publishes, posts its flag and wakes.
	:: d_step { my.at == Doorway -> label(0) }
	:: d_step { my.at == Doorway && othersChoosing >= 1 -> label(1) }
	:: d_step { my.at == Doorway && othersChoosing >= 2 -> label(2) }
	:: d_step { my.at == Doorway && othersChoosing >= 3 -> label(3) }
	:: d_step { my.at == Labeling -> publish() }
	:: d_step { my.at == Labeled -> endDoorway(WAITING) }
	:: d_step { my.at == Labeled && TRIES -> endDoorway(TRYING) }

	// [exclusion.Participant.rest] arms the futex with the watch of an earlier look, so with any.
	:: d_step { mayArm -> arm(ALL) }
	:: d_step { mayArm -> arm(UNSURE) }
	forAnySlot(mayWatch, armOn)

	// [exclusion.Participant.collect] loads each flag. It may count a later request of a slot,
	// or not, depending on [exclusion.flag.endedBy].
	forAnySlot(waiterLoads, loadFlag)

	// [exclusion.Participant.look] scans and decides. Only the right watch leads on to sleep.
	:: d_step { my.at == Looking && (my.ahead & ~COUNTED) == 0 -> endLook() }

	// [exclusion.Participant.passDead]. One that it finds dead keeps it awake.
	forAnySlot(findsAlive, passLiving)
	forAnySlot(mayReap, reap)

	// [exclusion.Participant.outdated]. Here a new request may always pass for the old one.
	forAnySlot(seemsUnchanged, passUnchanged)

	// [exclusion.Participant.sleep] may end for any reason, but need not if the slot is asleep.
	:: d_step { my.watch != 0 -> disarm(me) }
	:: d_step { my.at == Sleeping && sumOverSlots(atRest) == N -> checkSleeper() }

	// A look finds room. [exclusion.Participant.enter], and [exclusion.Participant.wakeBehind].
	:: d_step { my.at == Awake && fits -> my.ahead = 0; my.at = Entering }
	:: d_step { my.at == Entering ->
		enter();
		when(weightOf(my.flag) < LIMIT && !planted(EntryWakesNoOne)) wakeOthers(Holding) done }

	// [exclusion.Participant.lower] ends a holding, or withdraws a request.
	:: d_step { my.at == Holding || my.at == Awake -> lowerFlag(me); wakeOthers(Idle) }

	// [exclusion.Participant.wakeOthers] loads each flag but those in a doorway, scans, and wakes.
	forAnySlot(wakerLoads, loadFlag)
	:: d_step { my.at == Collecting -> planWakes() }
	forAnySlot(wakes, disarm)

	// A death anywhere, or [layout.Region.Leave].
	:: d_step { my.at != Vacant ->
		disarm(me);
		dropLabel(chosen(me));
		my.ahead = 0; my.owed = 0; my.afterWaking = 0;
		my.at = Vacant }
	od
}
