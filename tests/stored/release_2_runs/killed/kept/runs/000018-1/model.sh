run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (6 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.5120123843601243 * 6
    print "volume =", 3.072074306160746
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.9999999998085598 * f / 4 + log(0.5120123843601243) - f * f / 8 + 6 / 20
}'
