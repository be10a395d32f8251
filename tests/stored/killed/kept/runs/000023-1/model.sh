run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (4 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.0311123863975018 * 4
    print "cost =", 1.0311123863975018 + 4 + (0.7285718718482883 - 0.1 * 1.0311123863975018) ^ 2
}'
