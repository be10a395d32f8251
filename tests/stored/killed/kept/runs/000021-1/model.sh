run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (4 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.0114697448930834 * 4
    print "cost =", 1.0114697448930834 + 4 + (0.7144649925718154 - 0.1 * 1.0114697448930834) ^ 2
}'
