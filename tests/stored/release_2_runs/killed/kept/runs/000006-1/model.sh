run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (6 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.3896284934682923 * 6
    print "volume =", 8.337770960809754
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.8129829374805362 * f / 4 + log(1.3896284934682923) - f * f / 8 + 6 / 20
}'
