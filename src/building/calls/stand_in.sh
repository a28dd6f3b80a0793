#!/bin/sh
# Stands in for dub or git inside a hook. It hands its arguments to the build that started the
# hook, waits for the name of a script, and becomes that script.
calls=@CALLS@
call=$calls/$$
{ pwd -P; printf '\0'; printf '%s\0' @PROGRAM@ "$@"; } >"$call.arguments" || exit
# `dub -` takes a script from standard input.
[ "@PROGRAM@ ${1-}" != "dub -" ] || PATH=@PATH@ cat >"$call.input" || exit
[ -p "$call.reply" ] || PATH=@PATH@ mkfifo "$call.reply" || exit
exec 9<>"$call.reply"
echo $$ >"$calls/requests"
IFS= read -r reply <&9
exec 9<&-
. "$reply"
