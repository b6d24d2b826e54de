#!/bin/bash
# A container's health check: asks /readyz and prints its answer. It costs far less than starting Node.
exec 3<>"/dev/tcp/127.0.0.1/$MILLRACE_HEALTH_PORT" || exit 1
printf 'GET /readyz HTTP/1.0\r\n\r\n' >&3
reply=$(cat <&3)
echo "${reply##*$'\n'}"
[[ $reply == "HTTP/1.1 200 "* ]]
