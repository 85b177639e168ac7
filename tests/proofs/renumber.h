// If a model's loops visit slots in any order, nothing in it depends on a slot's number. It
// can then keep the slots numbered in the order of their labels, which divides its states by N!.

hidden byte low, swapped;

#define swap(x, y) swapped = x; x = y; y = swapped
#define swapField(field) swap(slots[low].field, slots[low + 1].field)
#define swapElements(array) swap(array[low], array[low + 1])
#define swapMembers(set) set = (has(set, low) == has(set, low + 1) -> set : set ^ (3 << low))

// Follows publishLabel. The model's swapSlots exchanges all else about slots low and low + 1.
inline renumber() {
	for (low : 0 .. N - 2) {
		when(published(low) > published(low + 1))
			swap(published(low), published(low + 1));
			swap(chosen(low), chosen(low + 1));
			swapSlots()
		done
	}
	skip
}
