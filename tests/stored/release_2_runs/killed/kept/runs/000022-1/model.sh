run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (5 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.0342838898151727 * 5
    print "volume =", 5.171419449075864
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.6268195240558248 * f / 4 + log(1.0342838898151727) - f * f / 8 + 5 / 20
}'
