run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (4 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.8570002668364171 * 4
    print "volume =", 3.4280010673456682
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.4781278825605657 * f / 4 + log(0.8570002668364171) - f * f / 8 + 4 / 20
}'
