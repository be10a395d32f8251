run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (6 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.6332742245813425 * 6
    print "volume =", 3.799645347488055
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 2.0 * f / 4 + log(0.6332742245813425) - f * f / 8 + 6 / 20
}'
