run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (7 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.6795400276546516 * 7
    print "volume =", 4.7567801935825615
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 0.8886470411603615 * f / 4 + log(0.6795400276546516) - f * f / 8 + 7 / 20
}'
