run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (2 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.7593512345743707 * 2
    print "volume =", 1.5187024691487414
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 0.8304904665821287 * f / 4 + log(0.7593512345743707) - f * f / 8 + 2 / 20
}'
