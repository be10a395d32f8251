run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (4 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.43168275330540956 * 4
    print "volume =", 1.7267310132216382
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 2.0 * f / 4 + log(0.43168275330540956) - f * f / 8 + 4 / 20
}'
