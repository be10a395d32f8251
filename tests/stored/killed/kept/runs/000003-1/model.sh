run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (5 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.3348593775514848 * 5
    print "cost =", 0.3348593775514848 + 5 + (0.1336430429152049 - 0.1 * 0.3348593775514848) ^ 2
}'
