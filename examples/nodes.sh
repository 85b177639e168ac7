#!/usr/bin/env bash
# Three nodes take turns to label in one timestamp system. Each line shows all labels,
# and the order that a scan finds. The labels go round and are used again, and the
# order stays right, also after one node is killed and another takes its slot.
#
#   examples/nodes.sh [ALGORITHM]
set -euo pipefail

folder=$(mktemp -d)
region=$folder/labels
declare -A pid requests answers
trap 'kill "${pid[@]}" 2>/dev/null || true; rm -r "$folder"' EXIT
ctssnode init --kind ctss --algorithm "${1:-gls}" "$region"

# start NAME launches a node, with a pipe in each direction.
start() {
	local to from
	mkfifo "$folder/$1.in" "$folder/$1.out"
	ctssnode node "$region" <"$folder/$1.in" >"$folder/$1.out" &
	pid[$1]=$!
	exec {to}>"$folder/$1.in" {from}<"$folder/$1.out"
	requests[$1]=$to answers[$1]=$from
	ask "$1" scan # it has its slot once it answers
}

# ask NAME REQUEST leaves the line that answers it in $answer.
ask() {
	printf '%s\n' "$2" >&"${requests[$1]}"
	IFS= read -r answer <&"${answers[$1]}"
	if [[ $answer == '{"error":'* ]]; then
		printf '%s\n' "$answer" >&2
		return 1
	fi
}

# turns NAME... lets each node label with its name as the value, and then scan.
turns() {
	local name labels order
	for name; do
		ask "$name" "label $name"
		ask "$name" scan
		order=$(grep -o '"value":"[a-z]*"' <<<"$answer" | cut -d'"' -f4 | xargs)
		labels=$(ctssnode status --labels "$region" | sed '1,/LABEL/d; s/^[0-9]* *//' | xargs)
		printf '%-6s %-25s %s\n' "$name" "$labels" "$order"
	done
}

for name in ann bob cat; do start "$name"; done
printf '%-6s %-25s %s\n' NODE "LABELS, BY SLOT" "ORDER, OLDEST FIRST"
turns ann bob cat ann bob cat ann bob cat

echo "kill -9 bob: its last label stays, and the others go on"
{ kill -9 "${pid[bob]}" && wait "${pid[bob]}"; } 2>/dev/null || unset 'pid[bob]'
turns ann cat ann cat ann cat

echo "dan takes over bob's slot"
start dan
turns dan ann cat
