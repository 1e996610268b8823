#!/bin/sh
# Reads by position, as many drivers do, and would read either format of the parameters file.
awk -F '[ {}=]+' 'NR == 2 { x = $2 + $3 } NR == 3 { n = $2 + $3 } NR == 4 { steel = /steel/ }
    END { if (x < 0) print "FAIL"; else printf "%.15e cost\n%.15e stress\n", x * x + n + steel, 10 / (x * n) }' "$1" >"$2"
