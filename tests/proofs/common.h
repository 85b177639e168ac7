// What the models share. See docs/internals/proofs.md.
//
// A model is one loop for each slot. Each d_step in it is one indivisible step, and
// spin tries the steps of all slots in every order. A choice is written as several
// steps, because inside a d_step spin takes only the first branch that is open.
//
// A name in square brackets is the Go function that a step stands for.

#ifndef N
#define N 3 // slots
#endif
#if N < 2 || N > 4
#error N must be from 2 to 4
#endif
#if defined(LIMIT) && (LIMIT < 1 || LIMIT > 3)
#error LIMIT must be from 1 to 3
#endif

// A fault is planted with -DFAULT=Name. scripts/prove passes its number in the
// environment instead, so that one compilation serves for all.
#ifdef FAULT
#define planted(fault) (FAULT == fault)
#else
c_code {
	static int chosenFault;
	__attribute__((constructor)) static void plant(void) { chosenFault = getenv("FAULT") ? atoi(getenv("FAULT")) : 0; }
}
#define planted(fault) c_expr { chosenFault == fault }
#endif

#define me _pid
#define each(slot) for (slot : 0 .. N - 1)
#define sumOverSlots(f) (f(0) + f(1) + (N > 2 -> f(2 % N) : 0) + (N > 3 -> f(3 % N) : 0))

// Sets of slots.
#define only(slot) (1 << (slot))
#define has(set, slot) (((set) >> (slot)) & 1)
#define add(set, slot) set = set | only(slot)
#define remove(set, slot) set = set & ~only(slot)
#define OTHERS ((1 << N) - 1 - only(me))
#define lowest(set) (has(set, 0) -> 0 : (has(set, 1) -> 1 : (has(set, 2) -> 2 : 3)))

// A step for each slot that passes a guard.
#define forAnySlot(guard, action) \
		:: d_step { guard(0) -> action(0) } \
		:: d_step { guard(1) -> action(1) } \
		:: d_step { N > 2 && guard(2 % N) -> action(2 % N) } \
		:: d_step { N > 3 && guard(3 % N) -> action(3 % N) }

#define min(a, b) ((a) < (b) -> (a) : (b))
#define max(a, b) ((a) > (b) -> (a) : (b))

#define when(condition) if :: else -> skip :: (condition) ->
#define done fi
