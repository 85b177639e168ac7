// A lock whose limit is changed, and which is paused and resumed, without end. Slots request,
// cancel, die and are taken over meanwhile. Sleeping through a change is in wake.pml.
//
// A request is admitted at the moment that it finds room, and its terms still the lock's.
//
//   withinRoom  It then fits beside all that were admitted before, into the room of that moment.
//   staysAlone  No one is admitted beside a request that was admitted alone.
//
// The terms have an edition, which is taken never to repeat. So one bit stands for it, which says
// whether they are old.
//
// A request here counts as little as the code ever may. Of those ahead, that is what lock.pml
// shows that it cannot miss. And it forgets a flag the moment that it goes or its owner dies.

#include "common.h"
#include "order.h"
#include "renumber.h"

#ifndef LIMIT
#define LIMIT 2 // the highest; limits and weights are from 1 to this, at most 3
#endif

// Planted faults
#define OldUncounted     1 // a request behind is no passer although its terms are old
#define HoldersUncounted 2 // a holder behind is no passer
#define CheckedFirst     3 // the terms are checked before the collect, and not after
#define AloneByWeight    4 // a request that is alone counts only as its weight
#define HolderNotAlone   5 // a holder's flag does not say that it is alone
#define DeadRemembered   6 // new terms leave the slots that were found dead uncounted
#define ShortcutStays    7 // a change does not close the shortcut

// Shared memory, beside the flags.
byte limit;       // 0 until the lock is created
bit paused;
bit changed;      // the edition is not 0
bit shortcutOpen = 1;
#define room (paused -> 0 : limit)

#define ALL 0 // the wish for every permit

mtype:place = { Doorway, Labeling, Waiting, Adapting, Collecting, Admitted, Holding }
#define Idle 0 // or vacant

typedef Slot {
	// The flag. It shows holding only at Holding.
	unsigned weight : 2;
	bit alone;
	bit old;

	bit knowsOld;         // the terms that it last loaded are old
	unsigned wish : 2;    // a weight, or ALL
	unsigned ahead : N;
	unsigned dead : N;
	unsigned todo : N;    // the flags that it has yet to load
	unsigned passers : N;
	mtype:place at;
	byte seen[N]          // the weights that it loaded
}
Slot slots[N];
#define my slots[me]

hidden byte k, flag, others, lone;
hidden byte withinRoom, staysAlone;

inline forget(slot, other) {
	slots[slot].seen[other] = 0;
	remove(slots[slot].passers, other)
}

inline endLook(slot) {
	each(flag) { forget(slot, flag) }
	slots[slot].todo = 0
}

inline swapSlots() {
	swapField(weight); swapField(alone); swapField(old); swapField(knowsOld); swapField(wish);
	swapField(ahead); swapField(dead); swapField(todo); swapField(passers); swapField(at);
	each(k) { swapField(seen[k]) }
	each(k) {
		swapMembers(slots[k].ahead); swapMembers(slots[k].dead); swapMembers(slots[k].todo);
		swapMembers(slots[k].passers); swapElements(slots[k].seen)
	}
}

// [exclusion.Participant.ask]
inline showTerms(knownLimit) {
	my.weight = (my.wish == ALL -> knownLimit : my.wish);
	my.alone = my.weight == knownLimit;
	my.old = my.knowsOld
}

inline countFlags() {
	each(k) {
		when(k != me && slots[k].weight != 0 && (my.at == Doorway || older(k, me))) add(my.ahead, k) done
	}
	skip
}

inline raise(weight) {
	my.wish = weight;
	showTerms(limit);
	my.at = Doorway;
	countFlags()
}

#define mayRaise (my.at == Idle && limit != 0)

#define mayLag(n) (changed && n <= LIMIT && (my.at == Doorway || my.at == Waiting))
inline showOldTerms(knownLimit) {
	my.knowsOld = true;
	showTerms(knownLimit)
}

// [exclusion.Participant.passDead] may take any slot for dead that has been without a live request.
#define labeled(k) (slots[k].at == Waiting || slots[k].at == Adapting || slots[k].at == Collecting)
inline passIdle() {
	each(k) { when(slots[k].at == Idle) add(my.dead, k) done }
	skip
}

inline lowerFlag() {
	each(k) {
		forget(k, me);
		remove(slots[k].ahead, me);
		when(labeled(k) && !slots[k].knowsOld) add(slots[k].dead, me) done
	}
	endLook(me);
	my.weight = 0; my.alone = false; my.old = false; my.wish = 0; my.ahead = 0; my.dead = 0;
	my.knowsOld = false;
	my.at = Idle
}

inline label(passed) {
	chooseLabel(passed);
	my.ahead = 0;
	my.at = Labeling
}

inline publish() {
	publishLabel();
	each(k) {
		when(older(k, me) && slots[k].at != Doorway) remove(slots[k].ahead, me) done
	}
	countFlags();
	passIdle();
	my.at = Waiting;
	renumber()
}

// [exclusion.terms.weigh] and [exclusion.Participant.findPassers]
#define loads(k) (my.at == Collecting && has(my.todo, k))
inline loadFlag(slot) {
	remove(my.todo, slot);
	when(slots[slot].weight != 0 && !has(my.dead, slot))
		my.seen[slot] = slots[slot].weight;
		when(slots[slot].alone && !planted(AloneByWeight) && !(planted(HolderNotAlone) && slots[slot].at == Holding))
			my.seen[slot] = max(my.seen[slot], limit)
		done;
		when(changed && (slots[slot].at == Holding -> !planted(HoldersUncounted) :
		                 slots[slot].old && !slots[slot].alone && !planted(OldUncounted)))
			add(my.passers, slot)
		done
	done
}

#define counted(k) (has(my.ahead | my.passers, k) -> my.seen[k] : 0)
#define weightAhead(k) (has(my.ahead, k) -> slots[k].weight : 0)
#define admitted(k) (slots[k].at == Admitted || slots[k].at == Holding)

inline admit() {
	others = 0;
	lone = false;
	each(k) {
		when(admitted(k)) others = others + slots[k].weight; lone = lone || slots[k].alone done
	}
	staysAlone = !lone;
	assert(staysAlone);
	withinRoom = others + my.weight <= room;
	assert(withinRoom);

	endLook(me);
	my.wish = 0; my.ahead = 0; my.dead = 0; my.knowsOld = false;
	my.at = Admitted
}

// A look that a change overtakes will come to nothing, so it ends here.
inline change(newLimit, pause) {
	limit = newLimit;
	paused = pause;
	changed = true;
	each(k) {
		slots[k].knowsOld = slots[k].at != Idle && !admitted(k);
		when(!planted(DeadRemembered)) slots[k].dead = 0 done;
		slots[k].old = slots[k].weight != 0 && slots[k].at != Holding;
		when(slots[k].at == Collecting && !planted(CheckedFirst)) endLook(k); slots[k].at = Waiting done
	}
	skip
}

active [N] proctype slot() {
	do
	// [exclusion.Participant.raise]
	:: d_step { mayRaise -> raise(ALL) }
	:: d_step { mayRaise -> raise(1) }
	:: d_step { mayRaise && LIMIT >= 2 -> raise(2) }
	:: d_step { mayRaise && LIMIT >= 3 -> raise(3) }

	// [exclusion.Participant.Shortcut] counts, and then asks [layout.Region.Unchanged].
	:: d_step { my.at == Doorway && shortcutOpen && sumOverSlots(weightAhead) + my.weight <= limit -> admit() }

	// [exclusion.Participant.label]
	:: d_step { my.at == Doorway -> label(0) }
	:: d_step { my.at == Doorway && othersChoosing >= 1 -> label(1) }
	:: d_step { my.at == Doorway && othersChoosing >= 2 -> label(2) }
	:: d_step { my.at == Doorway && othersChoosing >= 3 -> label(3) }
	:: d_step { my.at == Labeling -> publish() }

	// [exclusion.Participant.count] collects and scans, and [exclusion.Participant.look] then checks its terms.
	:: d_step { my.at == Waiting && !my.knowsOld && !paused -> my.todo = OTHERS; my.at = Collecting }
	forAnySlot(loads, loadFlag)
	:: d_step { my.at == Collecting && my.todo == 0 ->
		if
		:: sumOverSlots(counted) + my.weight <= limit -> admit()
		:: else -> endLook(me); my.at = Waiting
		fi }

	// [exclusion.Participant.adapt] loads the terms, and then stores its flag.
	:: d_step { my.at == Waiting && my.knowsOld ->
		my.knowsOld = false;
		when(!planted(DeadRemembered)) my.dead = 0 done;
		passIdle();
		my.at = Adapting }
	:: d_step { my.at == Adapting -> showTerms(limit); my.at = Waiting }

	// What [exclusion.termsOf] gave it, before either of those stores, may be any terms of old.
	:: d_step { mayLag(1) -> showOldTerms(1) }
	:: d_step { mayLag(2) -> showOldTerms(2) }
	:: d_step { mayLag(3) -> showOldTerms(3) }

	// [exclusion.Participant.enter]
	:: d_step { my.at == Admitted -> my.old = false; my.at = Holding }

	// [exclusion.Participant.lower], or a death anywhere.
	:: d_step { my.at != Idle -> dropLabel(chosen(me)); lowerFlag() }
	od
}

#define mayCreate(n) (limit == 0 && n <= LIMIT)
#define mayChange (limit != 0 && (!shortcutOpen || planted(ShortcutStays)))

// Changers take turns. One that is killed just does not take its next step.
active proctype changer() {
	do
	// [layout.Open]
	:: d_step { mayCreate(1) -> limit = 1 }
	:: d_step { mayCreate(2) -> limit = 2 }
	:: d_step { mayCreate(3) -> limit = 3 }

	// [layout.Region.Change] clears a bit of the identity, and then stores the terms.
	:: d_step { limit != 0 && shortcutOpen -> shortcutOpen = false }
	:: d_step { mayChange -> change(limit, !paused) }
	:: d_step { mayChange -> change(1, paused) }
	:: d_step { mayChange && LIMIT >= 2 -> change(2, paused) }
	:: d_step { mayChange && LIMIT >= 3 -> change(3, paused) }
	od
}
