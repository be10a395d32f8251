run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (2 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.5389918946499799 * 2
    print "volume =", 3.0779837892999597
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.3032863967639199 * f / 4 + log(1.5389918946499799) - f * f / 8 + 2 / 20
}'
