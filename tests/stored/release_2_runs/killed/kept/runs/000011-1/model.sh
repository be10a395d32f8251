run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (3 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.6679904328308925 * 3
    print "volume =", 2.0039712984926776
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 2.0 * f / 4 + log(0.6679904328308925) - f * f / 8 + 3 / 20
}'
