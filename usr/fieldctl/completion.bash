# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=bash
# Completion for fieldctl. Commands and options come from --help, and tags from the running service.

# Blocks have tags too, further in.
_fieldctl_tags() {
	timeout 1 "$1" --json topology --no-scan 2>/dev/null |
		sed -n 's/^ \{6\}"tag": "\([[:alnum:]_.-]\+\)",\?$/\1/p'
}

_fieldctl() {
	local program=$1 current=$2 previous=$3 words=() candidates help usage i

	case $previous in
	--link | --package | --bus)
		compopt -o default 2>/dev/null
		return
		;;
	esac
	for ((i = 1; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		--link | --package | --bus)
			# Bash splits a link spec at each '=' and ':'.
			((i++))
			while [[ ${COMP_WORDS[i + 1]} == [=:] ]]; do ((i += 2)); done
			;;
		-*) ;;
		*) words+=("${COMP_WORDS[i]}") ;;
		esac
	done
	help=$("$program" "${words[@]:0:2}" --help 2>/dev/null) || return
	usage=${help%%$'\n'*}
	if [[ $current == -* ]]; then
		candidates=$(sed -n 's/^  \(-., \)\?\(--[a-z-]*\).*/\2/p' <<<"$help")
	elif [[ $usage == *" COMMAND "* ]]; then
		candidates=$(sed -n '/^Commands:/,/^$/s/^  \([a-z]\)/\1/p' <<<"$help" |
			cut -d ' ' -f $((${#words[@]} + 1)) | uniq)
	elif [[ $usage == *DEVICE* ]]; then
		candidates=$(_fieldctl_tags "$program")
	else
		compopt -o default 2>/dev/null
		return
	fi
	mapfile -t COMPREPLY < <(compgen -W "$candidates" -- "$current")
}

complete -F _fieldctl fieldctl
