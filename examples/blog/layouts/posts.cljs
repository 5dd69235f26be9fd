(defn tag-link [{:keys [name url]}]
  [:a.tag {:href url} name])

(fn [{:keys [page content]}]
  [:article
   [:p.details [:time (:date page)] (for [tag (:tags page)] [tag-link tag])]
   content])
