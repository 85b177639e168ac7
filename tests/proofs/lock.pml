// The lock with its shortcut and the roster, under store buffers. Slots join, request,
// cancel, leave, die and are taken over without end. Sleeping is in wake.pml: here a
// waiter may look again at any time.
//
//   exclusion     The holders' weights fit the limit.
//   arrivalOrder  A request enters only if it fits beside all whose doorways ended
//                 before it began.
//   endIsReal     A request that was seen to end has ended.
//
// COARSE lets a request do all that the code does and more, in far fewer states:
//
//   - A flag is just a weight, and is forgotten the moment that it goes. By endIsReal,
//     the code can forget it no sooner.
//   - A slot drops off all lists the moment that it is absent, and a refresh needs no hint.
//   - The shortcut is one pass over the flags, after which it may outlast any number.

#include "common.h"
#include "order.h"

#if N > 3
#error N must be 2 or 3
#endif
#ifndef LIMIT
#define LIMIT 2 // weights are from 1 to this, at most 3
#endif
#ifndef COARSE
#define COARSE 0
#endif
#ifndef ROSTER
#define ROSTER 1 // 0 keeps every slot on every list
#endif

// Planted faults
#define RaiseUnfenced   1 // the flag is raised by Post
#define PresentUnfenced 2 // a newcomer sets present by Post
#define NewcomerSilent  3 // a newcomer tells no one if its slot is present already
#define ClearedLate     4 // a refresh clears stale after it has listed
#define NoEpoch         5 // one list's refresh leaves the handle's other lists current
#define FitsUnchecked   6 // the shortcut trusts its list
#define HoldingIsAnEnd  7 // a holder's flag, which has no count, passes for a new request
#define LabelFirst      8 // the label is chosen before the flag is raised
#define PassesWaiters   9 // the shortcut passes a waiter that has yet to look

// Shared memory.
byte memory[3 * N];
#define FLAG(slot) (slot)
#define PRESENT(slot) (N + slot)
#define STALE(slot) (2 * N + slot)

#define DOORWAY 1
#define WAITING 2
#define HOLDING 3
#define weightOf(flag) ((flag) & 3)
#define phaseOf(flag) ((flag) >> 2 & 3)
#define turnOf(flag) ((flag) >> 4)

// [exclusion.flag.endedBy]
#define endedBy(flag, later) (flag != 0 && (phaseOf(later) < phaseOf(flag) || \
	(phaseOf(later) != HOLDING || planted(HoldingIsAnEnd)) && turnOf(later) != turnOf(flag)))

mtype:place = {
	Telling, Marking, Listing, Clearing,  // joining; a refresh is Listing too
	Idle, Fitting, Searching, Polling,    // the shortcut
	Labeling, Labeled, Collecting, Holding
}
#define Vacant 0

// Between two fences a request posts waiting, holding and 0.
#if COARSE
#define MOST_POSTS 1
#else
#define MOST_POSTS 3
#endif

typedef Participant {
	mtype:place at;
	mtype:place afterListing;
	unsigned weight : 2;
	unsigned turn : 2;
	unsigned list : 3;   // the roster's
	bit outdated;        // the list is of an earlier epoch
	unsigned todo : 3;   // the slots that the current loop has yet to visit
	unsigned ahead : 3;

	// These three are for the properties alone.
	bit queued;          // its doorway has ended
	unsigned before : 3; // the requests that were queued when it began, and still are
	unsigned gone : 3;   // the flags that have gone since it loaded them

	unsigned posts : 2;  // in its store buffer, oldest first
	byte postedTo[MOST_POSTS];
	byte posted[MOST_POSTS];
	byte seen[N]         // the flags that it loaded
}
Participant slots[N];
#define my slots[me]
#define next lowest(my.todo)

hidden byte k, load, loaded, raised;
hidden byte exclusion, arrivalOrder, endIsReal;

// A request's flag goes from memory.
inline flagGoes() {
	each(k) {
		when(COARSE) slots[k].seen[me] = 0; remove(slots[k].ahead, me) done;
		when(slots[k].seen[me] != 0) add(slots[k].gone, me) done
	}
}

inline drainOne() {
	when(my.postedTo[0] == FLAG(me) && my.posted[0] == 0) flagGoes() done;
	memory[my.postedTo[0]] = my.posted[0];
	my.posts--;
	for (k : 1 .. MOST_POSTS - 1) { my.postedTo[k - 1] = my.postedTo[k]; my.posted[k - 1] = my.posted[k] }
	my.postedTo[my.posts] = 0;
	my.posted[my.posts] = 0
}

inline fence() {
	do
	:: my.posts > 0 -> drainOne()
	:: else -> break
	od;
	skip
}

// [shm.Word.Post]
inline post(address, contents) {
	when(my.posts == MOST_POSTS) drainOne() done;
	when(my.posts > 0 || memory[address] != contents)
		my.postedTo[my.posts] = address;
		my.posted[my.posts] = contents;
		my.posts++
	done
}

inline postFlag(phase) {
	raised = my.weight;
	when(!COARSE) raised = raised | phase << 2 | (phase == HOLDING -> 0 : my.turn << 4) done;
	post(FLAG(me), raised)
}

// [shm.Word.Store]
inline store(address, contents) {
	fence();
	memory[address] = contents
}

inline lowerFlag() {
	flagGoes();
	store(FLAG(me), 0)
}

// A newcomer will clear its stale before it uses it. A list that is not current is never used to enter, so COARSE drops it.
inline markStale(slot) {
	when(slots[slot].at != Vacant && slots[slot].at != Telling && slots[slot].at != Marking)
		memory[STALE(slot)] = 1
	done;
	when(COARSE) slots[slot].list = (slots[slot].at == Listing -> slots[slot].list : 0) done
}

// [layout.Roster.Current]
#define current (memory[STALE(me)] == 0 && !my.outdated)

inline beginListing(place) {
	when(memory[STALE(me)] != 0 && !planted(ClearedLate)) store(STALE(me), 0) done;
	when(COARSE) each(k) { my.seen[k] = 0 }; skip done;
	my.list = 0;
	my.outdated = false;
	my.todo = OTHERS;
	my.afterListing = place;
	my.at = Listing
}

inline endListing() {
	my.at = my.afterListing;
	my.afterListing = 0;
	when(my.at == Collecting) beginCollect() done;
	when(COARSE && memory[STALE(me)]) my.list = 0 done
}

// Those who are not listed have no flag up.
inline beginCollect() {
	each(k) {
		when(!has(my.list, k)) drop(k) done;
		when(COARSE) my.seen[k] = 0 done
	}
	my.todo = my.ahead;
	my.at = Collecting
}

inline drop(slot) {
	remove(my.ahead, slot);
	remove(my.gone, slot);
	my.seen[slot] = 0
}

inline forgetFlags() {
	each(k) { drop(k) }
	my.todo = 0
}

inline loadNextFlag() {
	my.seen[next] = memory[FLAG(next)];
	remove(my.gone, next);
	remove(my.todo, next)
}

#define seenWeight(slot) weightOf(my.seen[slot])
#define seenUp(slot) (my.seen[slot] != 0)
#define fitsBesideSeen (my.weight + sumOverSlots(seenWeight) <= LIMIT)
#define rival (seenUp(0) -> 0 : (seenUp(1) -> 1 : N - 1))

inline raise() {
	my.turn = (COARSE -> 0 : (my.turn + 1) % 4);
	postFlag(DOORWAY);
	when(!planted(RaiseUnfenced)) fence() done;
	flagGoes();
	each(k) {
		when(slots[k].queued) add(my.before, k) done
	}
	forgetFlags();
	my.todo = my.list;
	my.at = (COARSE || my.at == Polling -> Searching : Fitting)
}

inline enter() {
	postFlag(HOLDING);
	my.at = Holding;
	my.queued = true;

	load = 0;
	each(k) { load = load + (slots[k].at == Holding -> slots[k].weight : 0) }
	exclusion = load <= LIMIT;
	assert(exclusion);

	load = my.weight;
	each(k) { load = load + (has(my.before, k) -> slots[k].weight : 0) }
	arrivalOrder = load <= LIMIT;
	assert(arrivalOrder);

	my.before = 0;
	forgetFlags()
}

inline endRequest() {
	each(k) { remove(slots[k].before, me) }
	forgetFlags();
	my.before = 0;
	my.queued = false;
	my.weight = 0
}

inline label(passed) {
	forgetFlags();
	when(chosen(me) == 0) chooseLabel(passed) done;
	my.at = Labeling
}

#define inShortcut (my.at == Fitting || my.at == Searching || my.at == Polling)
#define looped(place) (my.at == place && my.todo == 0)
#define looping(place) (my.at == place && my.todo != 0)
#define joining(p) (p.at == Telling || p.at == Marking || p.at == Clearing || p.afterListing == Clearing)
#define hinting (ROSTER && !COARSE && my.at == Vacant && !memory[PRESENT(me)])
#define deadAhead(slot) (has(my.ahead, slot) && (slots[slot].at == Vacant || joining(slots[slot])))

active [N] proctype slot() {
	do
	// ---- Joining

	// [layout.Region.markPresent]
	:: d_step { my.at == Vacant && !ROSTER -> lowerFlag(); my.list = OTHERS; my.at = Idle }
	:: d_step { my.at == Vacant && ROSTER ->
		my.todo = (planted(NewcomerSilent) && memory[PRESENT(me)] -> 0 : OTHERS);
		post(PRESENT(me), 1);
		when(!planted(PresentUnfenced)) fence() done;
		my.at = Telling }

	// [layout.Region.markStale] loads each present, and then stores to that slot's stale.
	:: d_step { looping(Telling) ->
		if
		:: memory[PRESENT(next)] -> my.at = Marking
		:: else -> remove(my.todo, next)
		fi }
	:: d_step { my.at == Marking -> fence(); loaded = next; markStale(loaded); remove(my.todo, loaded); my.at = Telling }

	// [layout.Roster.reload] clears stale, and then loads each present.
	:: d_step { looped(Telling) -> beginListing(Clearing) }
	:: d_step { looping(Listing) ->
		when(memory[PRESENT(next)]) add(my.list, next) done;
		remove(my.todo, next);
		when(my.todo == 0 && !planted(ClearedLate)) endListing() done }
	:: d_step { looped(Listing) && planted(ClearedLate) -> store(STALE(me), 0); endListing() }

	// [exclusion.TakeOver] lowers the last owner's flag.
	:: d_step { my.at == Clearing ->
		when(memory[FLAG(me)] != 0) lowerFlag() done;
		my.at = Idle }

	// [layout.Column.Refresh] of the flags, between requests.
	:: d_step { my.at == Idle && ROSTER && (!current || COARSE) -> beginListing(Idle) }

	// [layout.Roster.Refresh] of another list: the snapshot's, or that of the futexes.
	:: d_step { !COARSE && memory[STALE(me)] && (my.at == Idle || my.at == Labeled || looped(Collecting)) ->
		store(STALE(me), 0);
		my.outdated = !planted(NoEpoch) }

	// ---- The shortcut

	// [exclusion.Participant.raise]
	:: d_step { my.at == Idle -> my.weight = 1; raise() }
	:: d_step { my.at == Idle && LIMIT >= 2 -> my.weight = 2; raise() }
	:: d_step { my.at == Idle && LIMIT >= 3 -> my.weight = 3; raise() }
	:: d_step { my.at == Idle && planted(LabelFirst) && chosen(me) == 0 -> chooseLabel(0); skip }

	// [exclusion.Participant.fitsBesideAll]
	:: d_step { looping(Fitting) -> loadNextFlag() }
	:: d_step { looped(Fitting) && planted(PassesWaiters) && phaseOf(my.seen[rival]) == WAITING &&
		slots[rival].at == Labeled && current -> enter() }
	:: d_step { looped(Fitting) && fitsBesideSeen && (current || planted(FitsUnchecked)) -> enter() }

	// [exclusion.Participant.soleRival]
	:: d_step { looped(Fitting) -> forgetFlags(); my.todo = my.list; my.at = Searching }
	:: d_step { looping(Searching) -> loadNextFlag() }
	:: d_step { looped(Searching) && (sumOverSlots(seenUp) <= 1 || COARSE) && current ->
		my.at = Polling }

	// [exclusion.Participant.outlastsRival] sees the rival end, or begins again.
	:: d_step { my.at == Polling && (COARSE -> fitsBesideSeen : !seenUp(rival)) -> enter() }
	:: d_step { my.at == Polling && endedBy(my.seen[rival], memory[FLAG(rival)]) ->
		endIsReal = has(my.gone, rival);
		assert(endIsReal);
		enter() }
	:: d_step { my.at == Polling -> raise() }

	// ---- With a label

	// [gls.System.Label] scans. A request may give up the shortcut anywhere, or skip it.
	:: d_step { inShortcut -> label(0) }
	:: d_step { inShortcut && othersChoosing >= 1 -> label(1) }
	:: d_step { inShortcut && othersChoosing >= 2 -> label(2) }

	// [exclusion.Participant.label] publishes the label, which ends the doorway.
	:: d_step { my.at == Labeling ->
		publishLabel();
		postFlag(WAITING);
		my.ahead = OTHERS;
		my.queued = true;
		my.at = Labeled }

	// [exclusion.Participant.collect] refreshes the list, and loads each flag.
	:: d_step { (my.at == Labeled || looped(Collecting)) && current -> beginCollect() }
	:: d_step { (my.at == Labeled || looped(Collecting)) && ROSTER && (!current || COARSE) ->
		beginListing(Collecting) }
	:: d_step { looping(Collecting) ->
		loaded = next;
		when(endedBy(my.seen[loaded], memory[FLAG(loaded)]))
			endIsReal = has(my.gone, loaded);
			assert(endIsReal);
			drop(loaded)
		done;
		loadNextFlag();
		when(!seenUp(loaded) || !has(my.ahead, loaded)) drop(loaded) done }

	// [exclusion.Participant.scan] scans, and [exclusion.Participant.narrow] drops those with later labels.
	:: d_step { looped(Collecting) ->
		each(k) {
			when(older(me, k)) drop(k) done
		}
		skip }
	:: d_step { looped(Collecting) && fitsBesideSeen -> enter() }

	// [exclusion.Participant.passDead]
	:: d_step { looped(Collecting) && deadAhead((me + 1) % N) -> drop((me + 1) % N) }
	:: d_step { looped(Collecting) && deadAhead((me + 2) % N) -> drop((me + 2) % N) }

	// ---- Endings

	// [exclusion.Participant.leave]
	:: d_step { my.at == Holding -> post(FLAG(me), 0); endRequest(); my.at = Idle }

	// [exclusion.Participant.lower] withdraws a request that was cancelled, or only tried.
	:: d_step { looped(Collecting) -> lowerFlag(); endRequest(); my.at = Idle }

	// A [shm.Word.Post] reaches memory.
	:: d_step { my.posts > 0 -> drainOne() }

	// A death anywhere, or [layout.Region.Leave]. The buffer drains before the kernel frees the slot.
	:: d_step { my.at != Vacant ->
		fence();
		endRequest();
		dropLabel(chosen(me));
		memory[STALE(me)] = 0; my.turn = 0; my.list = 0; my.outdated = false; my.afterListing = 0;
		my.at = Vacant }

	// Whoever has the claim: [exclusion.Participant.clear], then [layout.Region.markAbsent] and its hints.
	:: d_step { my.at == Vacant && memory[FLAG(me)] != 0 -> lowerFlag() }
	:: d_step { my.at == Vacant && memory[FLAG(me)] == 0 && memory[PRESENT(me)] ->
		memory[PRESENT(me)] = 0;
		when(COARSE) each(k) { remove(slots[k].list, me) }; skip done }
	:: d_step { hinting -> markStale((me + 1) % N) }
	:: d_step { hinting && N > 2 -> markStale((me + 2) % N) }
	od
}
