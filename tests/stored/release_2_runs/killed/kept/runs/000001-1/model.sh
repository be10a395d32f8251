run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (5 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.5059132885694247 * 5
    print "volume =", 2.529566442847124
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 0.02178830598046666 * f / 4 + log(0.5059132885694247) - f * f / 8 + 5 / 20
}'
