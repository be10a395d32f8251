run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (2 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.2934975166270088 * 2
    print "volume =", 2.5869950332540177
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.5107730500309904 * f / 4 + log(1.2934975166270088) - f * f / 8 + 2 / 20
}'
