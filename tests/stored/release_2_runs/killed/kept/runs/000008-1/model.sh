run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (5 > 7) { print "no mesh"; exit 1 }
    print "strength =", 2.657125731209201 * 5
    print "volume =", 13.285628656046004
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.7727585855406844 * f / 4 + log(2.657125731209201) - f * f / 8 + 5 / 20
}'
