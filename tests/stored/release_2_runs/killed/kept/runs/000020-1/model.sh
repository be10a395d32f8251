run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (4 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.6207198816765707 * 4
    print "volume =", 2.4828795267062826
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.9933510992245544 * f / 4 + log(0.6207198816765707) - f * f / 8 + 4 / 20
}'
