run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (7 > 7) { print "no mesh"; exit 1 }
    print "strength =", 3.265350851305118 * 7
    print "volume =", 22.857455959135827
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.4777883376139629 * f / 4 + log(3.265350851305118) - f * f / 8 + 7 / 20
}'
