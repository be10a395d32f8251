run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if ({{n}} > 7) { print "no mesh"; exit 1 }
    print "strength =", {{r}} * {{n}}
    print "volume =", {{volume}}
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, {{t}} * f / 4 + log({{r}}) - f * f / 8 + {{n}} / 20
}'
