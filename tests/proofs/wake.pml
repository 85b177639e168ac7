// Sleeping, waking and watching for deaths, with weights and no time-outs. Slots request,
// try, cancel, die and are taken over without end. Every store is seen at once, and every
// slot is on every list: buffers and the roster are in lock.pml.
//
//   noneSleepsThatFits  When nothing is left to happen, no sleeper fits beside the living
//                       requests with older labels and, in a changed lock, the holders.
//   noneMissesAChange   Nor does one sleep on old terms.
//
// Where it saves states, the model wakes less than the code, and lets a waiter do more:
//
//   - A waker serves only those that have been armed ever since its store, as it is sure
//     to see no others. It may overlook any flag but theirs. In a changed lock it does
//     not wake the first waiter just in case.
//   - A waiter may enter whenever it fits, and begin a new round at any time. So only a
//     round that leads to sleep goes load by load.
//
// RESIZE=2 adds a process that changes the limit, pauses the lock and is killed, without end.
// RESIZE=1 is smaller: it wakes all sleepers and changes the limit in one step, it never pauses,
// and a new request knows the current terms.
// Why a request counts its passers is in resize.pml.

#include "common.h"
#include "order.h"
#include "renumber.h"

#ifndef LIMIT
#define LIMIT 2 // weights are from 1 to this, at most 3
#endif
#ifndef TRIES
#define TRIES 1 // 0 leaves out the requests that only try
#endif
#ifndef RESIZE
#define RESIZE 0
#endif

// Planted faults
#define NeverUnsure       1 // a sleeper that counts a doorway watches like any other
#define OneHolderWatched  2 // a sleeper behind a holder watches only that
#define WatchNotRenewed   3 // a waker wakes only those that fit, and so tells no new first waiter to watch all
#define EntryWakesNoOne   4 // a waiter that enters and leaves room wakes no one
#define LabelWakesNoOne   5 // a request that takes a new label wakes no one
#define QuietTakeOver     6 // a newcomer wakes no one if the flag was down already
#define LookUnchecked     7 // a waiter sleeps although a flag has changed since its look
#define ChangerWakesLast  8 // a changer stores the terms first, and may be killed before it wakes
#define SleepsMidChange   9 // a waiter sleeps although a change is under way
#define QuietAdapter     10 // a request that shows new terms wakes no one
#define PassersUnwatched 11 // a sleeper counts passers, but watches only those ahead

// A flag has a weight, a phase and two bits.
#define DOORWAY 1
#define TRYING  2
#define WAITING 3
#define HOLDING 4
#define ALONE  32
#define OLD    64  // its terms are old
#define PASSER 128 // not in a flag itself: it was counted as a passer
#define weightOf(flag) ((flag) & 3)
#define phaseOf(flag) ((flag) >> 2 & 7)
#define setPhase(phase) my.flag = my.flag & ~(7 << 2) | (phase) << 2

byte limit = LIMIT; // 0 while the lock is paused
bit changed;        // ever
bit changing;       // the changer has its byte lock
byte toWarn;        // the sleepers that the changer has yet to wake

// [exclusion.Participant.ask] and [exclusion.terms.weigh]
#define demand(weight) ((weight) | (weight == limit -> ALONE : 0))
#define weigh(flag) (flag & ALONE -> max(weightOf(flag), limit) : weightOf(flag))

// A watch is a set of slots.
#define ALL ((1 << N) - 1)
#define UNSURE (1 << N | ALL)

mtype:place = {
	Joining, Idle, Doorway, Labeling, Labeled, // up to the end of the doorway
	Awake, Looking, Asking, Rechecking, Confirming, Sleeping, // a round; armed from Looking on
	Entering, Holding,
	Collecting, Waking // wakeOthers
}
#define Vacant 0

typedef Slot {
	unsigned flag : 8;  // in shared memory
	unsigned watch : 5; // likewise, in the futex; 0 if that is not armed
	unsigned ahead : N; // the requests that it cannot fail to count
	unsigned todo : N;  // the passers that its look must count; then the slots that it has yet to ask about
	unsigned owed : N;  // the sleepers that it has yet to serve
	mtype:place at;
	mtype:place afterWaking;
	byte seen[N]        // the flags that it loaded and counts
}
Slot slots[N];
#define my slots[me]

hidden byte a, k, load, passing, needed, pending, nearest;
hidden byte noneSleepsThatFits, noneMissesAChange;

// [layout.Region.Alive]: a newcomer takes its life byte after the takeover.
#define alive(k) (slots[k].at != Vacant && slots[k].at != Joining && slots[k].afterWaking != Joining)

inline forgetFlags(slot) {
	each(k) { slots[slot].seen[k] = 0 }
	slots[slot].todo = 0
}

inline swapSlots() {
	swapField(flag); swapField(watch); swapField(ahead); swapField(todo); swapField(owed);
	swapField(at); swapField(afterWaking);
	each(k) { swapField(seen[k]) }
	each(k) {
		swapMembers(slots[k].watch); swapMembers(slots[k].ahead); swapMembers(slots[k].todo);
		swapMembers(slots[k].owed); swapElements(slots[k].seen)
	}
	swapMembers(toWarn)
}

// ---- Requests

// A look in progress need no longer count the slot as a passer.
inline stopPassing(slot) {
	each(k) { when(slots[k].at == Looking) remove(slots[k].todo, slot) done }
	skip
}

inline lowerFlag(slot) {
	stopPassing(slot);
	slots[slot].flag = 0;
	each(k) { remove(slots[k].ahead, slot) }
	slots[slot].ahead = 0
}

#define countFlagsBelow(bound) \
	each(k) { when(k != me && k < bound && slots[k].flag != 0) add(my.ahead, k) done }

inline raise(weight) {
	lowerFlag(me);
	my.flag = demand(weight) | DOORWAY << 2;
	when(!changed) countFlagsBelow(N); skip done; // for the shortcut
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
	setPhase(phase);
	countFlagsBelow(me);
	my.at = Awake;
	when(!planted(LabelWakesNoOne)) wakeOthers(Awake) done
}

// By the other models, the code enters only if it fits beside those ahead, and beside the holders.
#define holds(k) (phaseOf(slots[k].flag) == HOLDING)
#define weightAhead(k) (has(my.ahead, k) && alive(k) -> weigh(slots[k].flag) : 0)
#define weightHeld(k) (holds(k) && alive(k) -> weigh(slots[k].flag) : 0)
#define fitsBeside(weights) (sumOverSlots(weights) + weightOf(my.flag) <= limit)
#define fits (fitsBeside(weightAhead) && fitsBeside(weightHeld) && !(my.flag & OLD))

inline enter() {
	my.flag = my.flag & ~OLD;
	setPhase(HOLDING);
	my.ahead = 0;
	my.at = Holding
}

// A request for every permit takes a new weight. Here any may.
#define mayAdapt(weight) (my.at == Awake && my.flag & OLD && weight <= LIMIT)
inline adapt(weight) {
	stopPassing(me);
	my.flag = demand(weight) | phaseOf(my.flag) << 2;
	when(!planted(QuietAdapter)) wakeOthers(Awake) done
}

// ---- Watches

// [exclusion.outlook.add] and [exclusion.outlook.watch]: the watch that a slot needs, given the
// flags seen. It is 0 if the slot fits.
inline chooseWatch(slot) {
	load = 0;
	passing = 0;
	pending = false;
	nearest = 0;
	each(k) {
		if
		:: my.seen[k] & PASSER ->
			passing = passing + weigh(my.seen[k]);
			pending = pending || phaseOf(my.seen[k]) != HOLDING
		:: !(my.seen[k] & PASSER) && my.seen[k] != 0 && k < slot ->
			load = load + weigh(my.seen[k]);
			pending = pending || phaseOf(my.seen[k]) < WAITING;
			nearest = k
		:: else
		fi
	}
	if
	:: load + passing + weightOf(slots[slot].flag) <= limit -> needed = 0
	:: else ->
		needed = only(nearest);
		when(load <= limit || phaseOf(my.seen[nearest]) == HOLDING && !planted(OneHolderWatched)) needed = ALL done;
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

// Strikes a sleeper off a waker's list, and lets the waker go on once that is empty.
inline settle(waker, sleeper) {
	remove(slots[waker].owed, sleeper);
	when(slots[waker].owed == 0)
		forgetFlags(waker);
		slots[waker].at = slots[waker].afterWaking;
		slots[waker].afterWaking = 0
	done
}

// A round ends, by a wake-up or otherwise.
inline disarm(slot) {
	each(a) { when(has(slots[a].owed, slot)) settle(a, slot) done }
	forgetFlags(slot);
	remove(toWarn, slot);
	slots[slot].watch = 0;
	slots[slot].at = Awake
}

#define aheadOfOwed(k) (my.owed >> (k + 1) != 0)
#define wakerLoads(k) (my.at == Collecting && aheadOfOwed(k) && my.seen[k] == 0 && phaseOf(slots[k].flag) > DOORWAY)
#define weighFlag(k) my.seen[k] = weigh(slots[k].flag) | phaseOf(slots[k].flag) << 2

inline planWakes() {
	my.at = Waking;
	each(a) {
		when(has(my.owed, a))
			chooseWatch(a);
			when(needed != 0 && serves(slots[a].watch)) settle(me, a) done
		done
	}
	forgetFlags(me)
}

#define wakes(k) (my.at == Waking && has(my.owed, k))

// ---- Waiting

#define mayArm (my.at == Awake && phaseOf(my.flag) == WAITING && !(my.flag & OLD) && (me > 0 || changed))
#define passes(k) (changed && k != me && (holds(k) || (slots[k].flag & (OLD | ALONE)) == OLD))
inline arm(lives) {
	my.watch = lives;
	each(k) { when(passes(k)) add(my.todo, k) done }
	my.at = Looking
}

#define mayWatch(k) (mayArm && k < me)
#define armOn(k) arm(only(k))

#define waiterLoads(k) (my.at == Looking && k < me && my.seen[k] == 0 && slots[k].flag != 0)
#define loadFlag(k) my.seen[k] = slots[k].flag

#define findsPasser(k) (my.at == Looking && my.seen[k] == 0 && passes(k))
#define loadPasser(k) my.seen[k] = slots[k].flag | PASSER

#define counted(k) ((my.seen[k] & PASSER || my.seen[k] != 0 && k < me) << k)
#define countedAhead(k) ((my.seen[k] != 0 && !(my.seen[k] & PASSER)) << k)
#define loaded(k) ((my.seen[k] != 0) << k)
#define LOADED sumOverSlots(loaded)
#define collected ((my.ahead & ~sumOverSlots(countedAhead)) == 0 && (my.todo & ~sumOverSlots(counted)) == 0)

inline endLook() {
	for (k : me .. N - 1) { when(!(my.seen[k] & PASSER)) my.seen[k] = 0 done }
	chooseWatch(me);
	if
	:: needed == my.watch -> my.todo = LOADED; my.at = (my.todo != 0 -> Asking : Rechecking)
	:: else -> disarm(me)
	fi
}

#define findsAlive(k) (my.at == Asking && has(my.todo, k) && alive(k))
inline passLiving(slot) {
	remove(my.todo, slot);
	when(my.todo == 0) my.todo = LOADED; my.at = Rechecking done
}

#define mayReap(k) (my.at == Awake && slots[k].at == Vacant && slots[k].flag != 0)
inline reap(slot) {
	lowerFlag(slot);
	wakeOthers(Awake)
}

#define seemsUnchanged(k) (my.at == Rechecking && has(my.todo, k) && \
	(slots[k].flag == (my.seen[k] & ~PASSER) || planted(LookUnchecked)))
inline passUnchanged(slot) {
	// From here on it matters only that the slot was counted.
	my.seen[slot] = !(planted(PassersUnwatched) && my.seen[slot] & PASSER);
	remove(my.todo, slot);
	when(my.todo == 0 && RESIZE < 2) my.at = Sleeping done // no change can be under way
}

// ---- The property

// A watch reports a death only for as long as the slot is not alive again.
#define deathSeenBy(s, k) (has(slots[s].watch, k) && slots[s].seen[k] != 0 && !alive(k))
#define asleep(s) (slots[s].at == Sleeping && \
	!deathSeenBy(s, 0) && !deathSeenBy(s, 1) && !deathSeenBy(s, N - 2) && !deathSeenBy(s, N - 1))
#define atRest(k) (slots[k].at == Vacant || slots[k].at == Idle || slots[k].at == Holding || asleep(k))

inline checkSleeper() {
	noneMissesAChange = !(my.flag & OLD);
	assert(noneMissesAChange);

	load = 0;
	each(k) { load = load + (alive(k) && (k <= me || changed && holds(k)) -> weigh(slots[k].flag) : 0) }
	noneSleepsThatFits = load > limit;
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
	:: d_step { my.at == Doorway && !changed && fits -> enter() }

	// The terms that it knew from [exclusion.termsOf] may have been any of old.
	:: d_step { my.at == Doorway && changed && RESIZE == 2 -> my.flag = my.flag & ~ALONE | OLD }
	:: d_step { my.at == Doorway && changed && RESIZE == 2 -> my.flag = my.flag | ALONE | OLD }

	// [exclusion.Participant.label] scans, publishes, posts its flag and wakes.
	:: d_step { my.at == Doorway -> label(0) }
	:: d_step { my.at == Doorway && othersChoosing >= 1 -> label(1) }
	:: d_step { my.at == Doorway && othersChoosing >= 2 -> label(2) }
	:: d_step { my.at == Doorway && othersChoosing >= 3 -> label(3) }
	:: d_step { my.at == Labeling -> publish() }
	:: d_step { my.at == Labeled -> endDoorway(WAITING) }
	:: d_step { my.at == Labeled && TRIES -> endDoorway(TRYING) }

	// [exclusion.Participant.adapt]
	:: d_step { mayAdapt(1) -> adapt(1) }
	:: d_step { mayAdapt(2) -> adapt(2) }
	:: d_step { mayAdapt(3) -> adapt(3) }

	// [exclusion.Participant.rest] arms the futex with the watch of an earlier look, so with any.
	:: d_step { mayArm -> arm(ALL) }
	:: d_step { mayArm -> arm(UNSURE) }
	forAnySlot(mayWatch, armOn)

	// [exclusion.Participant.collect] loads each flag. It may count a later request of a slot,
	// or not, depending on [exclusion.flag.endedBy]. Passers are those of [exclusion.Participant.findPassers].
	forAnySlot(waiterLoads, loadFlag)
	forAnySlot(findsPasser, loadPasser)

	// [exclusion.Participant.count] scans and decides. Only the right watch leads on to sleep.
	:: d_step { my.at == Looking && collected -> endLook() }

	// [exclusion.Participant.passDead]. One that it finds dead keeps it awake.
	forAnySlot(findsAlive, passLiving)
	forAnySlot(mayReap, reap)

	// [exclusion.Participant.outdated]. Here a new request may always pass for the old one.
	forAnySlot(seemsUnchanged, passUnchanged)

	// It asks [layout.Region.Changing], and then checks its terms: see storeTerms.
	:: d_step { my.at == Rechecking && my.todo == 0 && (!changing || planted(SleepsMidChange)) -> my.at = Confirming }
	:: d_step { my.at == Confirming -> my.at = Sleeping }

	// [exclusion.Participant.sleep] may end for any reason, but need not if the slot is asleep.
	:: d_step { my.watch != 0 -> disarm(me) }
	:: d_step { my.at == Sleeping && sumOverSlots(atRest) == N && !changing -> checkSleeper() }

	// A look finds room. [exclusion.Participant.enter], and [exclusion.Participant.wakeBehind].
	:: d_step { my.at == Awake && fits -> my.ahead = 0; my.at = Entering }
	:: d_step { my.at == Entering ->
		enter();
		when(!(my.flag & ALONE) && !planted(EntryWakesNoOne)) wakeOthers(Holding) done }

	// [exclusion.Participant.lower] ends a holding, or withdraws a request.
	:: d_step { my.at == Holding || my.at == Awake -> lowerFlag(me); wakeOthers(Idle) }

	// [exclusion.Participant.wakeOthers] loads each flag but those in a doorway, scans, and wakes.
	forAnySlot(wakerLoads, weighFlag)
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

#if RESIZE
#define warns(k) has(toWarn, k)
#define mayStore(n) (n <= LIMIT && (RESIZE == 1 -> n > 0 : \
	changing && (toWarn == 0 || planted(ChangerWakesLast))))

// A round that has yet to check its terms will come to nothing, so it ends here.
hidden byte sleeper;
inline storeTerms(newLimit) {
	limit = newLimit;
	changed = true;
	each(sleeper) {
		when(slots[sleeper].flag != 0 && !holds(sleeper)) slots[sleeper].flag = slots[sleeper].flag | OLD done;
		when(slots[sleeper].at == Doorway) slots[sleeper].ahead = 0 done;
		when(slots[sleeper].watch != 0 && (slots[sleeper].at != Sleeping || RESIZE == 1)) disarm(sleeper) done
	}
	skip
}

active proctype changer() {
	do
	// [layout.Region.Change] takes its byte lock, and [exclusion.Change] wakes the sleepers.
	:: d_step { RESIZE == 2 && !changing -> changing = true; toWarn = sumOverSlots(armedAs) }
	forAnySlot(warns, disarm)

	// [layout.Region.Change] stores the terms.
	:: d_step { mayStore(0) -> storeTerms(0) }
	:: d_step { mayStore(1) -> storeTerms(1) }
	:: d_step { mayStore(2) -> storeTerms(2) }
	:: d_step { mayStore(3) -> storeTerms(3) }

	// [layout.Region.Change] ends, or is killed.
	:: d_step { changing -> changing = false; toWarn = 0 }
	od
}
#endif
