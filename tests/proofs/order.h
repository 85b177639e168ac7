// Labels as the lock's models see them: nothing but their order. labels.pml shows that
// the real ones have one, and that a new label goes somewhere above all published ones.

// From 1 up with no gaps, and 0 for no label. Slots that never labeled are the oldest, the lowest first.
#if N == 2
byte rank[2 * N] = { 1, 2, 0, 0 };
#elif N == 3
byte rank[2 * N] = { 1, 2, 3, 0, 0, 0 };
#else
byte rank[2 * N] = { 1, 2, 3, 4, 0, 0, 0, 0 };
#endif
#define published(slot) rank[slot]
#define chosen(slot) rank[N + slot]
#define older(a, b) (published(a) < published(b))
#define choosing(slot) (chosen(slot) != 0)
#define othersChoosing sumOverSlots(choosing)

hidden byte r, top, highest, gap;

// Chooses a label above all that are published, and above so many more that are only chosen.
inline chooseLabel(passed) {
	top = 0;
	highest = 0;
	each(r) {
		top = max(top, published(r));
		highest = max(highest, chosen(r))
	}
	top = min(top + passed, max(top, highest));
	for (r : 0 .. 2 * N - 1) { rank[r] = rank[r] + (rank[r] > top) }
	chosen(me) = top + 1
}

inline dropLabel(label) {
	gap = label;
	label = 0;
	for (r : 0 .. 2 * N - 1) { rank[r] = rank[r] - (gap != 0 && rank[r] > gap) }
}

inline publishLabel() {
	dropLabel(published(me));
	published(me) = chosen(me);
	chosen(me) = 0
}
