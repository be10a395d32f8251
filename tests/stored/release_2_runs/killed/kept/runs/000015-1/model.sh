run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (8 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.38601524927550956 * 8
    print "volume =", 3.0881219942040765
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 2.0 * f / 4 + log(0.38601524927550956) - f * f / 8 + 8 / 20
}'
