run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (6 > 7) { print "no mesh"; exit 1 }
    print "strength =", 2.323913089703826 * 6
    print "volume =", 13.943478538222955
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 0.38277359899554053 * f / 4 + log(2.323913089703826) - f * f / 8 + 6 / 20
}'
