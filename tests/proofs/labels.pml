// The labeling of Gawlick, Lynch and Shavit, with the bounded labels of package digits.
// Slots label, die and are taken over without end. The snapshot is taken to be atomic.
//
//   oneOrder  All labels, published or only chosen, have one total order.
//   newIsTop  A chosen label is above all that were published when it was chosen.
//
// That is all that the lock's models assume of labels: see order.h.

#include "common.h"

// Planted faults
#define NeverFull    1 // it always advances the last digit
#define FullTooEarly 2 // the own label counts towards a full level
#define TopMovesOn   3 // the slot with the top label takes a new one
#define NoWrap       4 // digit 5 is followed by 1

// A label has N-1 digits from 1 to 5, stored less one. Level 1 is the last digit.
#define NONE (-1)
#define from(level, label) ((label) >> 3 * (level - 1))
#define digit(level, label) (from(level, label) & 7)
#define THREE 2
#define FIVE 4

short labels[2 * N] = NONE;
#define published(slot) labels[slot]
#define chosen(slot) labels[N + slot]
#define slotOf(i) ((i) % N)

hidden byte a, b, level, fullAt, agreeing, x, y, below, places[2 * N];
hidden short latest, next;
hidden byte precedes, oneOrder, newIsTop;

// [digits.Compare] and [gls.picture.compare]: whether labels[i] precedes labels[j].
// Digits 3, 4 and 5 form a cycle. A slot's own two labels are never compared.
inline compare(i, j) {
	precedes = (slotOf(i) == slotOf(j) -> i < j : slotOf(i) < slotOf(j));
	for (level : 1 .. N - 1) {
		x = digit(level, labels[i]);
		y = digit(level, labels[j]);
		when(x != y && slotOf(i) != slotOf(j))
			precedes = (x < y) != (x == THREE && y == FIVE || x == FIVE && y == THREE)
		done
	}
}

// [gls.picture.Absorb]: which slot has the top label.
inline findLatest() {
	latest = NONE;
	each(a) {
		when(published(a) != NONE)
			precedes = true;
			when(latest != NONE) compare(latest, a) done;
			when(precedes) latest = a done
		done
	}
}

// [gls.picture.fullLevel]: the highest level L at which L other slots agree with the top.
inline fullLevel() {
	fullAt = 1;
	for (level : 1 .. N - 1) {
		agreeing = 0;
		each(a) {
			when((a != me || planted(FullTooEarly)) && published(a) != NONE &&
			     from(level, published(a)) == from(level, published(latest)))
				agreeing++
			done
		}
		when(agreeing >= level && !planted(NeverFull)) fullAt = level done
	}
}

// [gls.picture.newLabel] and [digits.Advance].
inline newLabel() {
	findLatest();
	if
	:: latest == NONE -> chosen(me) = 0
	:: latest == me && !planted(TopMovesOn) -> chosen(me) = published(me)
	:: else ->
		fullLevel();
		next = from(fullAt, published(latest)) + 1;
		when((next & 7) > FIVE) next = next & ~7 | (planted(NoWrap) -> 0 : THREE) done;
		chosen(me) = next << 3 * (fullAt - 1)
	fi
}

// Labels have a total order just if no two have equally many below them.
inline check() {
	newIsTop = true;
	each(a) {
		when(published(a) != NONE) compare(a, N + me); newIsTop = newIsTop && precedes done
	}
	assert(newIsTop);

	for (a : 0 .. 2 * N - 1) { places[a] = 0 }
	for (a : 0 .. 2 * N - 1) {
		when(labels[a] != NONE)
			below = 0;
			for (b : 0 .. 2 * N - 1) {
				when(b != a && labels[b] != NONE) compare(b, a); below = below + precedes done
			}
			places[below]++;
			oneOrder = places[below] == 1;
			assert(oneOrder)
		done
	}
}

active [N] proctype slot() {
	do
	// [snapshot.Snapshot.Scan], and then [gls.System.newLabel]. No other step adds a label.
	:: d_step { chosen(me) == NONE -> newLabel(); check(); skip }

	// [snapshot.Snapshot.Update]
	:: d_step { chosen(me) != NONE -> published(me) = chosen(me); chosen(me) = NONE }

	// A death, and [gls.Take] by the slot's next owner.
	:: d_step { chosen(me) != NONE -> chosen(me) = NONE }
	od
}
